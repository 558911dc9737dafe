package edmstream;

/** What a job leaves at each checkpoint, so that `edmstream serve` can tell it from one that has stopped. */
class Heartbeat {
    private long last = System.currentTimeMillis();

    long millisSinceLast() {
        return System.currentTimeMillis() - last;
    }

    /** The time, and the time since the one before, in milliseconds. tools/follow/liveness.py reads it. */
    String next() {
        long before = last;
        last = System.currentTimeMillis();
        return "edmstream " + last + " " + Math.max(last - before, 0L) + ";";
    }
}
