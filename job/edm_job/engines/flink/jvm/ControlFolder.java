package edmstream;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Set;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.typeutils.ResultTypeQueryable;
import org.apache.flink.core.fs.Path;
import org.apache.flink.runtime.state.FunctionInitializationContext;
import org.apache.flink.runtime.state.FunctionSnapshotContext;
import org.apache.flink.streaming.api.checkpoint.CheckpointedFunction;
import org.apache.flink.streaming.api.functions.source.legacy.RichParallelSourceFunction;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.slf4j.LoggerFactory;

/**
 * The source of a folder's control records. Flink's file source cannot serve: it never says that it has read all
 * there is, and does not notice a file that is added to.
 */
public class ControlFolder extends RichParallelSourceFunction implements CheckpointedFunction, ResultTypeQueryable {
    private final String folder;
    private final int keptBytes;
    private final long lookMillis;

    private transient ListState stored;
    private transient Set emitted; // the keys of records
    private volatile boolean cancelled;

    public ControlFolder(String folder, int keptBytes, long lookMillis) {
        this.folder = folder;
        this.keptBytes = keptBytes;
        this.lookMillis = lookMillis;
    }

    public TypeInformation getProducedType() {
        return Frames.messageType();
    }

    public void initializeState(FunctionInitializationContext context) throws Exception {
        stored = context.getOperatorStateStore().getUnionListState(new ListStateDescriptor("emitted", Types.STRING));
        emitted = new HashSet();
        for (Object key : (Iterable) stored.get()) {
            emitted.add(key);
        }
    }

    public void snapshotState(FunctionSnapshotContext context) throws Exception {
        stored.update(isWorking() ? new ArrayList(emitted) : new ArrayList());
    }

    public void run(SourceFunction.SourceContext context) throws Exception {
        FileSystems.require(new Path(folder), false);
        ControlFiles files = new ControlFiles(new Path(folder), keptBytes);
        String trouble = null;
        boolean caughtUp = false;
        while (!cancelled) {
            IOException failure = isWorking() ? look(files) : null;
            String now = failure == null ? null : failure.toString();
            if (now != null && !now.equals(trouble)) {
                LoggerFactory.getLogger(ControlFolder.class).warn("Control records cannot be read: " + now);
            }
            trouble = now;
            synchronized (context.getCheckpointLock()) {
                for (Object message : files.takeNew(emitted)) {
                    context.collect(message);
                }
                if (!caughtUp && (failure == null || failure instanceof FileNotFoundException)) {
                    caughtUp = true;
                    context.emitWatermark(new Watermark(Controls.CAUGHT_UP));
                }
            }
            Thread.sleep(lookMillis);
        }
    }

    public void cancel() {
        cancelled = true;
    }

    /** Return what went wrong, if anything did. */
    private static IOException look(ControlFiles files) {
        try {
            files.look();
            return null;
        } catch (IOException e) {
            return e;
        }
    }

    /** Reactive mode raises a parallelism of 1. */
    private boolean isWorking() {
        return getRuntimeContext().getTaskInfo().getIndexOfThisSubtask() == 0;
    }
}
