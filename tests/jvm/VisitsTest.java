package edmstream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.util.KeyedOneInputStreamOperatorTestHarness;
import org.apache.flink.types.Row;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class VisitsTest {
    private KeyedOneInputStreamOperatorTestHarness<Row, Row, Row> harness;

    /** With room for 10 points of a tenant, and for five chunks in all. */
    static class SmallVisits extends Visits {
        SmallVisits(String layout) {
            super(layout, 10);
        }

        void joinTask() {}

        long mostWaitingBytes() {
            return 5 * 110;
        }
    }

    @BeforeEach
    void open() throws Exception {
        restore(null, "old");
        harness.processWatermark(0);
        emitted();
    }

    @AfterEach
    void close() throws Exception {
        harness.close();
    }

    private void restore(OperatorSubtaskState state, String layout) throws Exception {
        harness = new KeyedOneInputStreamOperatorTestHarness<Row, Row, Row>(
                new SmallVisits(layout), row -> Row.of(row.getField(0)), Types.ROW(Types.STRING));
        harness.setup(Types.ROW(Types.STRING, Types.PRIMITIVE_ARRAY(Types.BYTE)).createSerializer(new SerializerConfigImpl()));
        if (state != null) {
            harness.initializeState(state);
        }
        harness.open();
    }

    private void send(String tenant, int kind, int count, long oldest) throws Exception {
        ByteBuffer chunk = Chunks.wrap(new byte[24 + 16 * count]);
        chunk.putShort((short) 1).putShort((short) kind).putInt(count).putLong(16, oldest);
        harness.processElement(Row.of(tenant, chunk.array()), 0);
    }

    private void send(String tenant, long oldest) throws Exception {
        send(tenant, 0, 1, oldest);
    }

    /** Since the last call: watermarks, and visits with their times, flags, note and chunks' oldest times. */
    private List<String> emitted() {
        List<String> found = new ArrayList<>();
        for (Object each : harness.getOutput()) {
            if (each instanceof Watermark) {
                found.add("watermark " + ((Watermark) each).getTimestamp());
                continue;
            }
            Row row = ((StreamRecord<Row>) each).getValue();
            ByteBuffer in = Chunks.wrap((byte[]) row.getField(1));
            String head = row.getField(0) + " " + Math.max(in.getLong(), -1) + ".." + Math.max(in.getLong(), -1);
            int flags = in.get();
            String note = new String(field(in), UTF_8).replace('\0', ',');
            List<Long> times = new ArrayList<>();
            while (in.hasRemaining()) {
                times.add(Chunks.wrap(field(in)).getLong((flags & 2) == 0 ? 16 : 10 + 16 + 16));
            }
            found.add(head + " " + flags + " (" + note + ") " + times);
        }
        harness.getOutput().clear();
        return found;
    }

    private static byte[] field(ByteBuffer in) {
        byte[] bytes = new byte[in.getInt()];
        in.get(bytes);
        return bytes;
    }

    @Test
    void chunksWaitUntilTheyAreDueAndThenComeInOneVisitBeforeTheWatermark() throws Exception {
        send("a", 7);
        send("a", 15);
        send("a", 3);
        send("a", 20);
        send("b", 10);
        assertThat(emitted()).isEmpty();
        harness.processWatermark(10);
        assertThat(emitted()).containsExactly("a 0..10 0 (a,b) [7, 15, 3]", "b 0..10 0 () [10]", "watermark 10");
        harness.processWatermark(20);
        assertThat(emitted()).containsExactly("a 10..20 0 (a) [20]", "watermark 20");
    }

    @Test
    void noTimePassesBetweenTheEndOfThePointsAndThatOfTheControlRecords() throws Exception {
        send("a", 7);
        harness.processWatermark(Controls.CAUGHT_UP);
        assertThat(emitted()).isEmpty();
        harness.processWatermark(Long.MAX_VALUE);
        assertThat(emitted()).containsExactly("a 0.." + Long.MAX_VALUE + " 0 (a) [7]", "watermark " + Long.MAX_VALUE);
    }

    @Test
    void lateAndRejectedRecordsDoNotWait() throws Exception {
        send("a", 9);
        send("a", 0);
        send("b", 1, 1, 99);
        assertThat(emitted()).containsExactly("a 0..0 0 (a) [9, 0]", "b 0..0 0 () [99]");
    }

    @Test
    void whatDoesNotFitIsHandedOverWithoutMovingTime() throws Exception {
        send("a", 0, 11, 5);
        assertThat(emitted()).containsExactly("a 0..0 0 (a) [5]");
        for (int time = 1; time <= 6; time++) {
            send("b", time);
        }
        assertThat(emitted()).containsExactly("b 0..0 0 (b) [1, 2, 3, 4, 5, 6]");
    }

    @Test
    void aVisitedTenantIsAskedToSaveAtTheNextCheckpoint() throws Exception {
        send("a", 0);
        emitted();
        for (int checkpoint = 1; checkpoint <= 3; checkpoint++) {
            harness.prepareSnapshotPreBarrier(checkpoint);
        }
        assertThat(emitted()).containsExactly("a 0..0 1 () []");
    }

    @Test
    void waitingChunksAreRestoredOnceWithTheirLayoutAndBeforeTimePasses() throws Exception {
        send("a", 5);
        send("b", 30);
        harness.snapshot(1, 0);
        harness.processWatermark(10);
        OperatorSubtaskState state = harness.snapshot(2, 0);
        harness.close();
        restore(state, "new");
        harness.processWatermark(40);
        assertThat(emitted()).containsExactly("b -1..-1 2 (old) [30]", "watermark 40");
        state = harness.snapshot(3, 0);
        harness.close();
        restore(state, "new");
        harness.processWatermark(50);
        assertThat(emitted()).containsExactly("watermark 50");
    }
}
