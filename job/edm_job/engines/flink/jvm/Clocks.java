package edmstream;

import java.util.Arrays;

/** What one subtask knows of time. No clock here is any tenant's own. */
class Clocks {
    static final long UNKNOWN = Long.MIN_VALUE;
    private static final long LONGEST_STEP = 1000; // a longer one is a backlog or an outage, and no silence
    private static final long BACKLOG = 2000; // input that is read later than this is one

    long wall;
    long watermark = UNKNOWN;
    /** All that the source held at this time of the wall clock has arrived. */
    long caughtUp = UNKNOWN;
    /** For how long the job has been caught up, in all. */
    long listened;
    /** The watermark of the tenants' timers, which only silent tenants follow. */
    long timers = UNKNOWN;
    boolean hasEnded;

    private final Patience patience;
    private long followed = UNKNOWN; // the greatest watermark that `timers` has taken into account
    private long[] readers = new long[0];

    Clocks(Patience patience) {
        this.patience = patience;
    }

    long[] stored() {
        return new long[] {timers, followed};
    }

    /** Called with what each subtask has stored, which is nearly the same. */
    void restore(long[] stored) {
        timers = Math.max(timers, stored[0]);
        followed = Math.max(followed, stored[1]);
    }

    /** Take one reader's word of how far it has caught up, and return whether all have come further. */
    boolean hear(int reader, int readerCount, long time) {
        if (readers.length != readerCount) {
            readers = new long[readerCount];
            Arrays.fill(readers, UNKNOWN);
        }
        readers[reader] = time;
        long least = time;
        for (long each : readers) {
            least = Math.min(least, each);
        }
        // With no watermark, a partition or the control records have not been heard yet.
        if (least <= caughtUp || watermark == UNKNOWN || hasEnded) {
            return false;
        }
        long step = caughtUp == UNKNOWN ? 0L : Math.min(least - caughtUp, LONGEST_STEP + patience.batchTime);
        caughtUp = least;
        listened += step;
        moveTimers(step);
        return true;
    }

    boolean hasBacklog() {
        return patience.isLive && (caughtUp == UNKNOWN || wall - caughtUp > BACKLOG + patience.batchTime);
    }

    private void moveTimers(long step) {
        if (timers == UNKNOWN) {
            timers = patience.runsOn ? caughtUp : watermark;
        } else {
            timers += patience.runsOn ? step : Math.max(watermark - followed, 0L);
        }
        followed = Math.max(followed, watermark);
    }
}
