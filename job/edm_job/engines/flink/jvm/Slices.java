package edmstream;

/**
 * Cuts work into slices, and gives the input a turn between them. A checkpoint's barrier comes with the input, and
 * could else wait for all that is due.
 */
class Slices {
    static final long TICK_MILLIS = 10;
    static final long LONGEST = 1000;
    static final long INPUTS_TURN = 50;

    private long started;
    private long lastTick;
    private long leftOfTurn;

    /** Return for how long the thread has been free since the last tick. */
    long tick(long now) {
        // A longer step means that it was held up, and so read no input.
        long step = Math.max(Math.min(now - lastTick, 2 * TICK_MILLIS), 0L);
        leftOfTurn -= step;
        lastTick = now;
        return step;
    }

    /** Return false if it is still the input's turn. */
    boolean start(long now) {
        started = now;
        return leftOfTurn <= 0;
    }

    boolean isOver(long now) {
        if (Math.abs(now - started) >= LONGEST) {
            leftOfTurn = INPUTS_TURN;
            lastTick = now;
        }
        return leftOfTurn > 0;
    }
}
