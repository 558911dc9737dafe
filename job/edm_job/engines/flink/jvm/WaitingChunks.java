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

    /** Remove a tenant's chunks that have a point up to this time. */
    List take(Object tenant, long time) {
        List taken = new ArrayList();
        for (Object each : ((Queue) queues.remove(tenant)).chunks) {
            byte[] chunk = (byte[]) each;
            bytes -= chunk.length + CHUNK_OVERHEAD;
            if (Chunks.oldest(chunk) <= time) {
                taken.add(chunk);
            } else {
                add(tenant, chunk);
            }
        }
        return taken;
    }
}
