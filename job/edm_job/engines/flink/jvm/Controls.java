package edmstream;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Map;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.types.Row;

/**
 * Turns control records into (tenant, chunk) rows. The tenant's own logic checks the rest of each.
 *
 * <p>Their stream has no watermark until the records that were there at the start have passed, so that neither a
 * replay nor a restart makes one late. From then on its watermark is CAUGHT_UP, which holds nothing back.
 */
public class Controls extends AbstractStreamOperator implements OneInputStreamOperator {
    static final long CAUGHT_UP = Long.MAX_VALUE - 1; // one more would end the input

    private final int keptBytes;
    private final int longestTenant;

    public Controls(int keptBytes, int longestTenant) {
        this.keptBytes = keptBytes;
        this.longestTenant = longestTenant;
    }

    public void processElement(StreamRecord element) throws Exception {
        Tuple3 message = (Tuple3) element.getValue();
        byte[] record = (byte[]) message.f2;
        record = Arrays.copyOf(record, Math.min(record.length, keptBytes));
        byte[] chunk = Chunks.ofControl((String) message.f0, ((Long) message.f1).longValue(), record);
        output.collect(new StreamRecord(Row.of(new Object[] {tenantOf(record), chunk})));
    }

    /** Empty if there is none that could be a key. */
    String tenantOf(byte[] record) {
        Object tenant;
        try {
            Map fields = (Map) Frames.JSON.readValue(record, Map.class);
            tenant = fields == null ? null : fields.get("tenant");
        } catch (IOException e) {
            return "";
        }
        String name = tenant instanceof String || tenant instanceof Number ? tenant.toString() : "";
        boolean fits = name.getBytes(StandardCharsets.UTF_8).length <= longestTenant && name.indexOf(0) < 0;
        return fits && StandardCharsets.UTF_8.newEncoder().canEncode(name) ? name : "";
    }
}
