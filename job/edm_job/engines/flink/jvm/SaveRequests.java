package edmstream;

import java.util.HashSet;
import java.util.Set;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.types.Row;

/**
 * The hook before a checkpoint that PyFlink lacks: an empty chunk for each tenant that has had a chunk since the
 * last one. The process function can therefore put off writing that tenant's state until then.
 */
public class SaveRequests extends AbstractStreamOperator implements OneInputStreamOperator {
    private transient Set tenants;

    public void open() throws Exception {
        LastBundle.awaitWhenClosing(getContainingTask());
        tenants = new HashSet();
    }

    public void processElement(StreamRecord element) {
        tenants.add(((Row) element.getValue()).getField(0));
        output.collect(element);
    }

    public void prepareSnapshotPreBarrier(long checkpoint) {
        finish();
    }

    public void finish() {
        for (Object tenant : tenants) {
            output.collect(new StreamRecord(Row.of(new Object[] {tenant, new byte[0]})));
        }
        tenants.clear();
    }
}
