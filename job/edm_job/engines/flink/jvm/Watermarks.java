package edmstream;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Map;
import org.apache.flink.api.common.TaskInfo;
import org.apache.flink.runtime.io.network.api.writer.ResultPartitionWriter;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.types.Row;

/**
 * Passes on (tenant, chunk) rows. A row with no tenant holds a watermark update, in JSON. A parcel, as
 * sources/live.py makes it, holds many rows.
 *
 * <p>How far the reader has caught up is a second clock, which Flink cannot carry. It goes to each subtask as a chunk,
 * behind the chunks that it speaks of.
 */
public class Watermarks extends AbstractStreamOperator implements OneInputStreamOperator {
    private static final String PARCEL = "\0";

    private long watermark = Long.MIN_VALUE;
    private long caughtUp = Long.MIN_VALUE;
    private transient String[] keys;

    public void processElement(StreamRecord element) throws Exception {
        Row row = (Row) element.getValue();
        if (PARCEL.equals(row.getField(0))) {
            unpack((byte[]) row.getField(1));
            return;
        }
        if (row.getField(0) != null) {
            output.collect(element);
            return;
        }
        Map update = (Map) Frames.JSON.readValue((byte[]) row.getField(1), Map.class);
        if (update.containsKey("report")) {
            ((Frames) Frames.OF_THIS_TASK.get()).follow(update);
        }
        if (update.containsKey("converter")) {
            ((FolderFrames) Frames.OF_THIS_TASK.get()).converter.launchWith((Map) update.get("converter"));
        }
        if (update.get("watermark") != null) {
            advance(((Number) update.get("watermark")).longValue());
        }
        if (update.get("caught_up") != null) {
            announce(((Number) update.get("caught_up")).longValue());
        }
    }

    public void processWatermark(Watermark upstream) {
        if (upstream.getTimestamp() == Long.MAX_VALUE) { // the input has ended, or the job is being drained
            advance(Long.MAX_VALUE);
        }
    }

    public void processWatermarkStatus(WatermarkStatus upstream) {}

    /** A key of each subtask that follows. No tenant's name has a NUL. */
    static String[] keysOfSubtasks(int subtasks, int keyGroups) {
        String[] keys = new String[subtasks];
        for (int number = 0, found = 0; found < subtasks; number++) {
            String key = "\0" + number;
            int subtask = KeyGroupRangeAssignment.assignKeyToParallelOperator(Row.of(new Object[] {key}), keyGroups, subtasks);
            if (keys[subtask] == null) {
                keys[subtask] = key;
                found++;
            }
        }
        return keys;
    }

    String[] findKeys() {
        ResultPartitionWriter writer = getContainingTask().getEnvironment().getWriter(0);
        return keysOfSubtasks(writer.getNumberOfSubpartitions(), writer.getNumTargetKeyGroups());
    }

    private void unpack(byte[] parcel) {
        ByteBuffer lengths = Chunks.wrap(parcel);
        for (int stop = 0; stop < parcel.length; ) {
            int name = stop + 8;
            int chunk = name + lengths.getInt(stop);
            stop = chunk + lengths.getInt(stop + 4);
            String tenant = new String(parcel, name, chunk - name, StandardCharsets.UTF_8);
            output.collect(new StreamRecord(Row.of(new Object[] {tenant, Arrays.copyOfRange(parcel, chunk, stop)})));
        }
    }

    private void announce(long time) {
        if (time == caughtUp) {
            return;
        }
        caughtUp = time;
        keys = keys == null ? findKeys() : keys;
        TaskInfo task = getContainingTask().getEnvironment().getTaskInfo();
        byte[] chunk = Chunks.ofCatchUp(task.getIndexOfThisSubtask(), task.getNumberOfParallelSubtasks(), time);
        for (String key : keys) {
            output.collect(new StreamRecord(Row.of(new Object[] {key, chunk})));
        }
    }

    private void advance(long time) {
        if (time > watermark) {
            watermark = time;
            output.emitWatermark(new Watermark(time));
        }
    }
}
