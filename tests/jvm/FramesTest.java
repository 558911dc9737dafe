package edmstream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeutils.base.array.BytePrimitiveArraySerializer;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.util.OneInputStreamOperatorTestHarness;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FramesTest {
    private ScriptedFrames frames;
    private OneInputStreamOperatorTestHarness<Object, byte[]> harness;

    /** Frames of 100 ms that keep 5 bytes of a message, on a clock and a source that the test sets. */
    static class ScriptedFrames extends Frames {
        long now;
        boolean backPressure;
        List<?> paused;

        ScriptedFrames() {
            super(100, 5, 30_000);
        }

        SourceReader joinTask() {
            return null;
        }

        long millis() {
            return now;
        }

        boolean isBackPressured() {
            return backPressure;
        }

        protected void describeSource(Map header) {}

        protected void pauseOnly(List partitions) {
            paused = partitions;
        }
    }

    static class Frame {
        final Map<String, Object> header;
        final List<String> messages = new ArrayList<>();

        Frame(byte[] bytes) throws Exception {
            ByteBuffer in = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
            int length = in.getInt();
            header = Frames.JSON.readValue(bytes, 4, length, Map.class);
            in.position(4 + length);
            int count = (Integer) header.get("count");
            int at = in.position() + 16 * count;
            while (messages.size() < count) {
                long position = in.getLong();
                Object source = ((List<?>) header.get("sources")).get(in.getInt());
                int size = in.getInt();
                messages.add(source + "@" + position + ":" + new String(bytes, at, size, UTF_8));
                at += size;
            }
            assertThat(at).isEqualTo(bytes.length);
        }
    }

    @BeforeEach
    void open() throws Exception {
        restore(null);
    }

    @AfterEach
    void close() throws Exception {
        harness.close();
    }

    private void restore(OperatorSubtaskState state) throws Exception {
        frames = new ScriptedFrames();
        harness = new OneInputStreamOperatorTestHarness<Object, byte[]>(frames);
        harness.setup(BytePrimitiveArraySerializer.INSTANCE);
        if (state != null) {
            harness.initializeState(state);
        }
        harness.open();
    }

    private void send(String source, long position, String text) throws Exception {
        harness.processElement(Tuple3.of(source, position, text.getBytes(UTF_8)), 0);
    }

    private void pass(int millis) throws Exception {
        for (int step = 0; step < millis / 10; step++) {
            frames.now += 10;
            harness.setProcessingTime(frames.now);
        }
    }

    private List<Frame> emitted() throws Exception {
        List<Frame> found = new ArrayList<>();
        for (byte[] bytes : harness.extractOutputValues()) {
            found.add(new Frame(bytes));
        }
        return found;
    }

    @Test
    void aFrameHoldsTheMessagesOfItsTimeCutToTheLimit() throws Exception {
        send("a-0", 7, "one");
        send("b-1", 1L << 40, "");
        send("a-0", 8, "far too long");
        pass(90);
        assertThat(emitted()).isEmpty();
        pass(10);
        send("b-1", 3, "next");
        pass(200);
        List<Frame> found = emitted();
        assertThat(found.get(0).messages).containsExactly("a-0@7:one", "b-1@1099511627776:", "a-0@8:far t");
        assertThat(found.get(1).messages).containsExactly("b-1@3:next");
        assertThat(found.get(2).messages).isEmpty();
    }

    @Test
    void aFullFrameGoesAtOnce() throws Exception {
        for (int offset = 0; offset <= FrameBuffer.FULL_COUNT; offset++) {
            send("a-0", offset, "12345");
        }
        assertThat(emitted()).extracting(frame -> frame.messages.size()).containsExactly(FrameBuffer.FULL_COUNT);
    }

    @Test
    void timeUnderBackPressureOrInAStuckThreadDoesNotCloseAFrame() throws Exception {
        send("a-0", 0, "x");
        frames.backPressure = true;
        pass(5000);
        frames.backPressure = false;
        frames.now += 60_000;
        frames.onProcessingTime(0);
        assertThat(emitted()).isEmpty();
    }

    @Test
    void noMessageWaitsAtACheckpoint() throws Exception {
        send("a-0", 0, "x");
        harness.prepareSnapshotPreBarrier(1);
        assertThat(emitted().get(0).messages).containsExactly("a-0@0:x");
    }

    @Test
    void theLastFrameGoesBeforeTheEndOfTime() throws Exception {
        send("a-0", 0, "x");
        harness.processWatermark(Watermark.MAX_WATERMARK);
        assertThat(harness.getOutput()).extracting(each -> each instanceof StreamRecord).containsExactly(true, false);
    }

    @Test
    void theTimeReachedNeverGoesBackAndOutlastsARestart() throws Exception {
        for (int reached : new int[] {900, 400}) {
            frames.follow(Map.of("report", "", "paused", List.of("a-0"), "reached", reached, "holder", List.of("", "")));
        }
        assertThat(frames.paused).isEqualTo(List.of("a-0"));
        OperatorSubtaskState state = harness.snapshot(1, 0);
        harness.close();
        restore(state);
        pass(100);
        assertThat(emitted().get(0).header).containsEntry("reached", 900);
    }
}
