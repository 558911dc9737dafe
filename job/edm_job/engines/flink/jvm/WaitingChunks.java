package edmstream;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Each tenant's chunks that have no point due yet, in order of arrival. */
class WaitingChunks {
    private static final int CHUNK_OVERHEAD = 64; // bytes of heap

    private final Map queues = new HashMap();
    private long bytes;

    private static class Queue {
        List chunks = new ArrayList(2);
        long oldest = Long.MAX_VALUE;
        long points;

        void add(byte[] chunk) {
            chunks.add(chunk);
            oldest = Math.min(oldest, Chunks.oldest(chunk));
            points += Chunks.count(chunk);
        }
    }

    /** Return how many points of the tenant wait now. */
    long add(Object tenant, byte[] chunk) {
        Queue queue = (Queue) queues.get(tenant);
        if (queue == null) {
            queue = new Queue();
            queues.put(tenant, queue);
        }
        queue.add(chunk);
        bytes += chunk.length + CHUNK_OVERHEAD;
        return queue.points;
    }

    long bytes() {
        return bytes;
    }

    List of(Object tenant) {
        return ((Queue) queues.get(tenant)).chunks;
    }

    /** The tenants that have a point up to this time. */
    List due(long time) {
        List tenants = new ArrayList();
        for (Object each : queues.entrySet()) {
            Map.Entry entry = (Map.Entry) each;
            if (((Queue) entry.getValue()).oldest <= time) {
                tenants.add(entry.getKey());
            }
        }
        return tenants;
    }

    /**
     * Remove a tenant's chunks, up to the last that has a point up to this time. None overtakes another, since one
     * that overfills the tenant's buffer would make the other's points late.
     */
    List take(Object tenant, long time) {
        List chunks = ((Queue) queues.remove(tenant)).chunks;
        int stop = 0;
        for (int place = 0; place < chunks.size(); place++) {
            byte[] chunk = (byte[]) chunks.get(place);
            bytes -= chunk.length + CHUNK_OVERHEAD;
            stop = Chunks.oldest(chunk) <= time ? place + 1 : stop;
        }
        for (Object chunk : chunks.subList(stop, chunks.size())) {
            add(tenant, (byte[]) chunk);
        }
        return chunks.subList(0, stop);
    }
}
