package edmstream;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.runtime.taskexecutor.GlobalAggregateManager;
import org.slf4j.LoggerFactory;

/** Swaps a reader's report on event time for those of the other readers, through the JobManager. */
class Peers extends Repeating {
    private final GlobalAggregateManager jobManager;
    private final String run = UUID.randomUUID().toString();
    private final int index;
    private final int count;
    private volatile String own;
    private volatile String[] all;

    Peers(GlobalAggregateManager jobManager, int index, int count) {
        super("edmstream peers", Math.max(100L, 5L * count));
        this.jobManager = jobManager;
        this.index = index;
        this.count = count;
        all = new String[count];
    }

    void report(String report) {
        own = report;
    }

    /** Null for a reader that has not reported yet. */
    List others() {
        List others = new ArrayList(Arrays.asList(all));
        others.remove(index);
        return others;
    }

    void step() {
        Object[] entry = new Object[] {Integer.valueOf(index), Integer.valueOf(count), run, own};
        try {
            all = (String[]) jobManager.updateGlobalAggregate("edmstream", entry, new Board());
        } catch (Exception e) {
            all = new String[count];
            LoggerFactory.getLogger(Peers.class).debug("The JobManager does not answer", e);
        }
    }

    /** Holds each reader's run and report. It outlives a restart of the job, so a new run wipes it. */
    public static class Board implements AggregateFunction {
        public Object createAccumulator() {
            return new String[2][0];
        }

        public Object add(Object value, Object accumulator) {
            Object[] entry = (Object[]) value;
            String[][] board = (String[][]) accumulator;
            int index = ((Integer) entry[0]).intValue();
            int count = ((Integer) entry[1]).intValue();
            if (board[0].length != count || (board[0][index] != null && !board[0][index].equals(entry[2]))) {
                board = new String[2][count];
            }
            board[0][index] = (String) entry[2];
            board[1][index] = (String) entry[3];
            return board;
        }

        public Object getResult(Object accumulator) {
            String[] reports = ((String[][]) accumulator)[1];
            return Arrays.copyOf(reports, reports.length);
        }

        public Object merge(Object first, Object second) {
            throw new UnsupportedOperationException("the JobManager keeps one board");
        }
    }
}
