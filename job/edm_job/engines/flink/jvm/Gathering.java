package edmstream;

/** In a backlog, holds visits back to one for so many points that arrive. Few points are not worth a visit's cost. */
class Gathering {
    static final long LONGEST = 5000; // for which a round is held back in all
    private static final int MOST_SAVED_VISITS = 500;

    private final int pointsAVisit;
    private long points; // that no visit has been made for
    private long waited;

    Gathering(int pointsAVisit) {
        this.pointsAVisit = pointsAVisit;
    }

    void notePoints(int count) {
        points = Math.min(points + count, (long) MOST_SAVED_VISITS * pointsAVisit);
    }

    void noteVisit() {
        points = Math.max(points - pointsAVisit, 0L);
    }

    void noteWait(long millis) {
        waited += millis;
    }

    void noteEndOfRound() {
        waited = 0;
    }

    boolean holdsBack(Clocks clocks) {
        return points < pointsAVisit && waited < LONGEST && clocks.hasBacklog();
    }
}
