package edmstream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.streaming.util.OneInputStreamOperatorTestHarness;
import org.apache.flink.types.Row;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class WatermarksTest {
    private OneInputStreamOperatorTestHarness<Row, Row> harness;

    static class BeforeSeven extends Watermarks {
        String[] findKeys() {
            return keysOfSubtasks(7, 128);
        }
    }

    @BeforeEach
    void open() throws Exception {
        harness = new OneInputStreamOperatorTestHarness<Row, Row>(new BeforeSeven());
        harness.setup(Types.ROW(Types.STRING, Types.PRIMITIVE_ARRAY(Types.BYTE)).createSerializer(new SerializerConfigImpl()));
        harness.open();
    }

    private void send(String tenant, String text) throws Exception {
        harness.processElement(Row.of(tenant, text.getBytes(UTF_8)), 0);
    }

    /** The tenants of chunks, and the times of watermarks. */
    private List<Object> emitted() {
        List<Object> found = new ArrayList<>();
        for (Object each : harness.getOutput()) {
            boolean isMark = each instanceof Watermark;
            found.add(isMark ? ((Watermark) each).getTimestamp() : ((StreamRecord<Row>) each).getValue().getField(0));
        }
        return found;
    }

    @Test
    void updatesBecomeWatermarksBehindTheirChunksAndNeverGoBack() throws Exception {
        send("a", "{\"watermark\": 99}");
        send(null, "{\"watermark\": 5}");
        send("", "chunk");
        for (String time : List.of("5", "3", "null", "1700000000000")) {
            send(null, "{\"watermark\": " + time + "}");
        }
        assertThat(emitted()).containsExactly("a", 5L, "", 1700000000000L);
    }

    @Test
    void aParcelIsPartedIntoItsRows() throws Exception {
        send("\0", "\2\0\0\0\3\0\0\0éone" + "\0\0\0\0\1\0\0\0x");
        assertThat(emitted()).containsExactly("é", "");
        assertThat(harness.extractOutputValues())
                .extracting(row -> new String((byte[]) row.getField(1), UTF_8))
                .containsExactly("one", "x");
    }

    @Test
    void eachSubtaskHearsOnceHowFarTheReaderHasCaughtUp() throws Exception {
        for (String time : List.of("5", "5", "null")) {
            send(null, "{\"caught_up\": " + time + "}");
        }
        assertThat(emitted())
                .map(key -> KeyGroupRangeAssignment.assignKeyToParallelOperator(Row.of(key), 128, 7))
                .containsExactly(0, 1, 2, 3, 4, 5, 6);
    }

    @Test
    void onlyTheEndOfTimePassesFromUpstream() throws Exception {
        harness.processWatermark(new Watermark(1000));
        harness.processWatermarkStatus(WatermarkStatus.IDLE);
        harness.processWatermark(Watermark.MAX_WATERMARK);
        send(null, "{\"watermark\": 5}");
        assertThat(emitted()).containsExactly(Long.MAX_VALUE);
    }
}
