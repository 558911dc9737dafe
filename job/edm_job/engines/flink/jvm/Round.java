package edmstream;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;

/** The tenants that had something due at one moment. Each gets its turn before any gets another. */
class Round {
    private static final int ANNOUNCED = 64; // tenants whose state can be read in one round trip

    /** Whether chunks go before they are due, for lack of room. */
    final boolean takesAll;
    /** If time has passed, tenants are told of rest and silence, and then the timers come this far. */
    final long timers;

    private final List tenants;
    private int served;
    private int announced;

    Round(Collection tenants, boolean takesAll, long timers) {
        this.tenants = new ArrayList(tenants);
        this.takesAll = takesAll;
        this.timers = timers;
    }

    boolean hasNext() {
        return served < tenants.size();
    }

    Object next() {
        return tenants.get(served++);
    }

    /** The tenants that come soon, each once. Their state is then read while Python works on those before them. */
    List upcoming() {
        int start = Math.max(announced, served - 1);
        if (start >= served + ANNOUNCED) {
            return Collections.emptyList();
        }
        announced = Math.min(served - 1 + 2 * ANNOUNCED, tenants.size());
        return tenants.subList(start, announced);
    }
}
