package edmstream;

import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.TaskInfo;
import org.apache.flink.api.common.operators.ProcessingTimeService.ProcessingTimeCallback;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.typeutils.TupleTypeInfo;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateSnapshotContext;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.SourceOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.tasks.StreamTask;

/**
 * Gathers a live source's messages into the frames that inputs/live/frames.py reads.
 *
 * <p>A frame also tells what event time needs: this reader's partitions, for how long the source has been known
 * to answer, and the other readers' reports. No message waits here, or in the parser, at a checkpoint.
 */
public abstract class Frames extends AbstractStreamOperator implements OneInputStreamOperator, ProcessingTimeCallback {
    /** Operators of one chain share a thread, by which Watermarks finds the reader that feeds it. */
    static final ThreadLocal OF_THIS_TASK = new ThreadLocal();
    static final ObjectMapper JSON = new ObjectMapper();

    private static final long TICK_MILLIS = 10;

    private final long batchMillis;
    private final int keptBytes;
    private final long stallMillis;
    private int mostMessages = FrameBuffer.FULL_COUNT;

    protected transient SourceReader reader;
    private transient Peers peers;
    private transient Stalls stalls;
    private transient ListState storedTime;
    private transient Long reachedTime;

    private transient FrameBuffer buffer;
    private transient long lastTick;
    private transient long listened;

    protected Frames(long batchMillis, int keptBytes, long stallMillis) {
        this.batchMillis = batchMillis;
        this.keptBytes = keptBytes;
        this.stallMillis = stallMillis;
    }

    public void limitTo(int messages) {
        mostMessages = messages;
    }

    /** Of a message: its partition or file, its offset or line, and its bytes. */
    public static TypeInformation messageType() {
        TypeInformation bytes = Types.PRIMITIVE_ARRAY(Types.BYTE);
        return new TupleTypeInfo(new TypeInformation[] {Types.STRING, Types.LONG, bytes});
    }

    /** Add `lags`, and `answered` if the source has been heard from since the last frame. */
    protected abstract void describeSource(Map header);

    protected void onTick() {}

    protected void pauseOnly(List partitions) {}

    public void initializeState(StateInitializationContext context) throws Exception {
        storedTime = context.getOperatorStateStore().getUnionListState(new ListStateDescriptor("time", Types.LONG));
        for (Object time : (Iterable) storedTime.get()) {
            remember((Long) time);
        }
    }

    public void snapshotState(StateSnapshotContext context) throws Exception {
        storedTime.update(reachedTime == null ? Collections.emptyList() : Collections.singletonList(reachedTime));
    }

    public void open() throws Exception {
        reader = joinTask();
        OF_THIS_TASK.set(this);
        Environment environment = getContainingTask().getEnvironment();
        TaskInfo task = environment.getTaskInfo();
        int readers = task.getNumberOfParallelSubtasks();
        peers = new Peers(environment.getGlobalAggregateManager(), task.getIndexOfThisSubtask(), readers);
        if (readers > 1) {
            peers.start();
        }
        MetricGroup metrics = getMetricGroup();
        stalls = new Stalls(metrics.addGroup("edmstream"), stallMillis, millis());
        stalls.start();
        buffer = new FrameBuffer(keptBytes);
        lastTick = millis();
        getProcessingTimeService().scheduleWithFixedDelay(this, TICK_MILLIS, TICK_MILLIS);
    }

    /** Reach into the task, and return its reader. */
    SourceReader joinTask() throws Exception {
        LastBundle.awaitWhenClosing(getContainingTask());
        return readerOf(getContainingTask());
    }

    static SourceReader readerOf(StreamTask task) throws Exception {
        for (Object operator : PythonOperators.chain(task)) {
            if (operator instanceof SourceOperator) {
                return ((SourceOperator) operator).getSourceReader();
            }
        }
        throw new IllegalStateException("This operator is not chained to its source");
    }

    boolean isBackPressured() {
        return !getContainingTask().getEnvironment().getWriter(0).isAvailable();
    }

    long millis() {
        return Repeating.millis();
    }

    public void processElement(StreamRecord element) throws Exception {
        Tuple3 message = (Tuple3) element.getValue();
        buffer.add((String) message.f0, ((Long) message.f1).longValue(), (byte[]) message.f2);
        if (buffer.isFull() || buffer.count() >= mostMessages) {
            emitFrame();
        }
    }

    /** A drained job ends time before it calls `finish`, which would make the last frame late. */
    public void processWatermark(Watermark watermark) throws Exception {
        finish();
        super.processWatermark(watermark);
    }

    public void onProcessingTime(long time) throws Exception {
        long now = millis();
        // A longer step means that this thread was held up, by Python or by back-pressure.
        long step = Math.min(now - lastTick, 3 * TICK_MILLIS);
        lastTick = now;
        if (isBackPressured()) {
            return;
        }
        listened += step;
        onTick();
        if (listened >= batchMillis) {
            emitFrame();
        }
    }

    public void prepareSnapshotPreBarrier(long checkpoint) throws Exception {
        finish();
    }

    public void finish() throws Exception {
        if (buffer.count() > 0) {
            emitFrame();
        }
    }

    public void close() throws Exception {
        OF_THIS_TASK.remove();
        if (peers != null) {
            peers.close();
        }
        if (stalls != null) {
            stalls.close();
        }
        super.close();
    }

    /** Act on what Python made of a frame. */
    void follow(Map update) {
        peers.report((String) update.get("report"));
        pauseOnly((List) update.get("paused"));
        List holder = (List) update.get("holder");
        stalls.observe((Number) update.get("watermark"), (String) holder.get(0), (String) holder.get(1), millis());
        if (update.get("reached") != null) {
            remember(Long.valueOf(((Number) update.get("reached")).longValue()));
        }
    }

    private void remember(Long time) {
        if (reachedTime == null || time.longValue() > reachedTime.longValue()) {
            reachedTime = time;
        }
    }

    void emitFrame() throws Exception {
        Map header = new HashMap();
        header.put("reached", reachedTime);
        header.put("peers", peers.others());
        describeSource(header);
        listened = 0;
        output.collect(new StreamRecord(buffer.take(header)));
    }
}
