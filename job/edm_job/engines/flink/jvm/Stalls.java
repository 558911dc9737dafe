package edmstream;

import java.util.HashSet;
import java.util.Set;
import org.apache.flink.metrics.Gauge;
import org.apache.flink.metrics.MetricGroup;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tells in metrics and the log that a reader's watermark stands still, and what holds it. It has a thread of its
 * own, since the task's may be what is stuck.
 */
class Stalls extends Repeating {
    private static final Logger LOG = LoggerFactory.getLogger(Stalls.class);
    private static final long LOOK_MILLIS = 1000;
    private static final long LONGEST_BETWEEN_LINES = 3600000;

    private final MetricGroup metrics;
    private final long patience;
    private final Set measured = new HashSet();

    private long watermark = Long.MIN_VALUE;
    private long movedAt;
    private long heardAt;
    private String partition;
    private String cause = "the reader is starting";
    private String toldOf;
    private long toldAt;

    Stalls(MetricGroup metrics, long patience, long now) {
        super("edmstream stalls", LOOK_MILLIS);
        this.metrics = metrics;
        this.patience = patience;
        movedAt = now;
        heardAt = now;
        metrics.gauge("watermark_stalled_ms", new Duration(this, null));
    }

    /** Take a frame's outcome: the watermark if it has one, and the partition, if any, that bounds it. */
    synchronized void observe(Number reached, String partition, String cause, long now) {
        this.partition = partition;
        this.cause = cause;
        heardAt = now;
        if (reached != null && reached.longValue() > watermark) {
            if (toldOf != null) {
                LOG.info("The watermark moves again, after {} s", Long.valueOf((now - movedAt) / 1000));
            }
            watermark = reached.longValue();
            movedAt = now;
            toldOf = null;
        }
    }

    /** For how long the watermark has stood still, if this partition holds it. Null stands for any cause. */
    synchronized long heldBy(String asked, long now) {
        return asked == null || asked.equals(holder(now)) ? now - movedAt : 0L;
    }

    /** The line that is due, or null: one for each new cause, and then ever more rarely. */
    synchronized String news(long now) {
        String why = isHeldUp(now) ? "no batch gets through; look for back-pressure or a stuck Python worker" : cause;
        boolean repeats = why.equals(toldOf);
        long wait = repeats ? Math.min(toldAt - movedAt, LONGEST_BETWEEN_LINES) : patience;
        if (now - (toldOf == null ? movedAt : toldAt) < wait) {
            return null;
        }
        toldOf = why;
        toldAt = now;
        return "The watermark has stood still for " + (now - movedAt) / 1000 + " s: " + why;
    }

    void step() {
        long now = millis();
        String holder = holder(now);
        // Reporters read gauges under a lock of theirs, so none is added under ours.
        if (holder != null && heldBy(holder, now) >= LOOK_MILLIS && measured.add(holder)) {
            metrics.addGroup("partition", holder).gauge("watermark_held_ms", new Duration(this, holder));
        }
        String line = news(now);
        if (line != null) {
            LOG.warn(line);
        }
    }

    synchronized String holder(long now) {
        return isHeldUp(now) ? null : partition;
    }

    private boolean isHeldUp(long now) {
        return now - heardAt >= patience;
    }

    static class Duration implements Gauge {
        private final Stalls stalls;
        private final String partition;

        Duration(Stalls stalls, String partition) {
            this.stalls = stalls;
            this.partition = partition;
        }

        public Object getValue() {
            return Long.valueOf(stalls.heldBy(partition, Repeating.millis()));
        }
    }
}
