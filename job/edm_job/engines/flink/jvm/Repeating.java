package edmstream;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A thread that takes a step again and again, until it is closed. */
abstract class Repeating extends Thread {
    private static final Logger LOG = LoggerFactory.getLogger(Repeating.class);
    private static final long CLOSE_MILLIS = 5000;

    private final long pauseMillis;
    // An interrupt is not enough: Flink's aggregate manager swallows it.
    private volatile boolean closed;

    Repeating(String name, long pauseMillis) {
        super(name);
        this.pauseMillis = pauseMillis;
        setDaemon(true);
    }

    abstract void step() throws InterruptedException;

    public void run() {
        try {
            while (!closed) {
                step();
                Thread.sleep(closed ? 0L : pauseMillis);
            }
        } catch (InterruptedException e) {
            LOG.debug("{} has ended", getName());
        }
    }

    void close() {
        closed = true;
        interrupt();
        try {
            join(CLOSE_MILLIS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    static long millis() {
        return System.nanoTime() / 1000000L;
    }
}
