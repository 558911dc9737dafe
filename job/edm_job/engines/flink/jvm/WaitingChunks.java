package edmstream;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Each tenant's chunks that are not due yet, in order of arrival. */
class WaitingChunks {
    private static final int CHUNK_OVERHEAD = 112; // bytes of heap

    private final Map queues = new HashMap();
    private long bytes;

    private static class Queue {
        final List arrivals = new ArrayList(2);
        long oldest = Long.MAX_VALUE;
        long points;
        long bytes;

        /** Up to the last that is due. None overtakes another, since their order is evidence of time. */
        int countDue(Clocks clocks) {
            Arrival first = (Arrival) arrivals.get(0);
            if (Math.min(oldest, first.wall) > clocks.watermark && !first.isOverdue(clocks)) {
                return 0;
            }
            int count = arrivals.size();
            for (; count > 0; count--) {
                Arrival arrival = (Arrival) arrivals.get(count - 1);
                if (arrival.isPassed(clocks) || arrival.isOverdue(clocks)) {
                    break;
                }
            }
            return count;
        }
    }

    /** Return how many points of the tenant wait now. */
    long add(Object tenant, Arrival arrival) {
        Queue queue = (Queue) queues.get(tenant);
        if (queue == null) {
            queue = new Queue();
            queues.put(tenant, queue);
        }
        queue.arrivals.add(arrival);
        queue.oldest = Math.min(queue.oldest, arrival.oldest);
        queue.points += Chunks.count(arrival.chunk);
        queue.bytes += size(arrival);
        bytes += size(arrival);
        return queue.points;
    }

    long bytes() {
        return bytes;
    }

    int tenantCount() {
        return queues.size();
    }

    boolean has(Object tenant) {
        return queues.containsKey(tenant);
    }

    List tenants() {
        return new ArrayList(queues.keySet());
    }

    List of(Object tenant) {
        return ((Queue) queues.get(tenant)).arrivals;
    }

    /** The greatest time that is before all the tenant's points here. */
    long before(Object tenant) {
        Queue queue = (Queue) queues.get(tenant);
        return queue == null ? Long.MAX_VALUE : queue.oldest - 1;
    }

    List due(Clocks clocks) {
        List tenants = new ArrayList();
        for (Object each : queues.entrySet()) {
            Map.Entry entry = (Map.Entry) each;
            if (((Queue) entry.getValue()).countDue(clocks) > 0) {
                tenants.add(entry.getKey());
            }
        }
        return tenants;
    }

    long dueBytes(Clocks clocks) {
        long due = 0;
        for (Object each : queues.values()) {
            Queue queue = (Queue) each;
            for (Object arrival : queue.arrivals.subList(0, queue.countDue(clocks))) {
                due += size((Arrival) arrival);
            }
        }
        return due;
    }

    /** Remove a tenant's arrivals that are due, or all. There may be none. */
    List take(Object tenant, Clocks clocks, boolean all) {
        Queue queue = (Queue) queues.get(tenant);
        int stop = queue == null ? 0 : all ? queue.arrivals.size() : queue.countDue(clocks);
        if (stop == 0) {
            return Collections.emptyList();
        }
        queues.remove(tenant);
        bytes -= queue.bytes;
        for (Object arrival : queue.arrivals.subList(stop, queue.arrivals.size())) {
            add(tenant, (Arrival) arrival);
        }
        return queue.arrivals.subList(0, stop);
    }

    private static long size(Arrival arrival) {
        return arrival.chunk.length + CHUNK_OVERHEAD;
    }
}
