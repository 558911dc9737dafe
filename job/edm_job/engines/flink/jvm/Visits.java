package edmstream;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateSnapshotContext;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.types.Row;

/**
 * Turns chunks into visits, which deliveries.py reads. A chunk waits here until a watermark makes a point of it due,
 * so that one call into Python both delivers and learns it.
 *
 * <p>It is also the hook before a checkpoint that PyFlink lacks. Each tenant that has had a visit since the last one
 * is asked to save itself. Timers may still fire after that request and before the barrier.
 */
public class Visits extends AbstractStreamOperator implements OneInputStreamOperator {
    private static final String ARRIVED = "arrived";
    private static final int SAVE = 1;
    private static final int RESTORED = 2;
    private static final int HEADER_BYTES = 21;
    private static final int LONGEST_VISIT = 4 << 20;
    private static final int ANNOUNCED = 64; // tenants whose state can be read in one round trip
    private static final long ALL = Long.MAX_VALUE;

    private final String layout;
    private final long mostOfATenant;

    private transient ListState storedChunks;
    private transient ListState storedLayout;
    private transient List stored; // the tenants that have chunks in state
    private transient String restoredLayout; // until their chunks are handed over

    private transient WaitingChunks waiting;
    private transient Set unsaved;
    private transient long watermark;

    /** `layout` says, in JSON, which fields the points are made of. More points of a tenant do not wait here. */
    public Visits(String layout, long mostOfATenant) {
        this.layout = layout;
        this.mostOfATenant = mostOfATenant;
    }

    public void initializeState(StateInitializationContext context) throws Exception {
        ListStateDescriptor chunks = new ListStateDescriptor(ARRIVED, Types.PRIMITIVE_ARRAY(Types.BYTE));
        storedChunks = context.getKeyedStateStore().getListState(chunks);
        storedLayout = context.getOperatorStateStore().getUnionListState(new ListStateDescriptor("layout", Types.STRING));
        for (Object each : (Iterable) storedLayout.get()) {
            restoredLayout = (String) each;
        }
        stored = new ArrayList();
        Stream keys = getKeyedStateBackend().getKeys(ARRIVED, VoidNamespace.INSTANCE);
        try {
            for (Object key : keys.toArray()) {
                stored.add(((Row) key).getField(0));
            }
        } finally {
            keys.close();
        }
    }

    public void open() throws Exception {
        joinTask();
        waiting = new WaitingChunks();
        unsaved = new HashSet();
        watermark = Long.MIN_VALUE;
    }

    void joinTask() throws Exception {
        LastBundle.awaitWhenClosing(getContainingTask());
        StateBatches.install(getContainingTask());
    }

    long mostWaitingBytes() {
        return Math.min(Runtime.getRuntime().maxMemory() / 16, 256L << 20);
    }

    public void processElement(StreamRecord element) throws Exception {
        handOverRestored();
        Row row = (Row) element.getValue();
        Object tenant = row.getField(0);
        byte[] chunk = (byte[]) row.getField(1);
        if (!Chunks.holdsPoints(chunk)) {
            visit(tenant, "", Collections.singletonList(chunk), watermark, 0);
        } else if (waiting.add(tenant, chunk) > mostOfATenant || Chunks.oldest(chunk) <= watermark) {
            handOver(Arrays.asList(new Object[] {tenant}), ALL, watermark);
        } else if (waiting.bytes() > mostWaitingBytes()) {
            handOver(waiting.due(ALL), ALL, watermark);
        }
    }

    public void processWatermark(Watermark mark) throws Exception {
        long time = mark.getTimestamp();
        if (time == Controls.CAUGHT_UP) { // no time: a drain has ended the points, and not yet the control records
            return;
        }
        handOverRestored();
        handOver(waiting.due(time), time, time);
        watermark = time;
        super.processWatermark(mark);
    }

    public void prepareSnapshotPreBarrier(long checkpoint) throws Exception {
        handOverRestored();
        for (Object tenant : unsaved) {
            emit(tenant, "", Collections.emptyList(), watermark, SAVE);
        }
        unsaved.clear();
    }

    public void finish() throws Exception {
        prepareSnapshotPreBarrier(0L);
    }

    public void snapshotState(StateSnapshotContext context) throws Exception {
        for (Object tenant : stored) {
            setCurrentKey(Row.of(new Object[] {tenant}));
            storedChunks.clear();
        }
        stored = waiting.due(ALL);
        for (Object tenant : stored) {
            List entries = new ArrayList();
            for (Object chunk : waiting.of(tenant)) {
                entries.add(Chunks.sealed((byte[]) chunk));
            }
            setCurrentKey(Row.of(new Object[] {tenant}));
            storedChunks.update(entries);
        }
        storedLayout.update(Collections.singletonList(layout));
    }

    /** As they were stored, since it is Python that checks them. They come before any time passes. */
    private void handOverRestored() throws Exception {
        if (restoredLayout == null) {
            return;
        }
        for (Object tenant : stored) {
            setCurrentKey(Row.of(new Object[] {tenant}));
            List entries = new ArrayList();
            for (Object entry : (Iterable) storedChunks.get()) {
                entries.add(entry);
            }
            visit(tenant, restoredLayout, entries, watermark, RESTORED);
        }
        restoredLayout = null;
    }

    /** Deliver the chunks that have a point up to the time `due`, and move the tenants on to `until`. */
    private void handOver(List tenants, long due, long until) {
        for (int place = 0; place < tenants.size(); place++) {
            int stop = place % ANNOUNCED == 0 ? Math.min(place + ANNOUNCED, tenants.size()) : place;
            String announced = String.join("\0", tenants.subList(place, stop));
            Object tenant = tenants.get(place);
            List chunks = waiting.take(tenant, due);
            int first = 0;
            long size = 0;
            for (int next = 0; next < chunks.size(); next++) {
                if (size > LONGEST_VISIT) { // time moves only with the last part, since this one lacks points
                    visit(tenant, "", chunks.subList(first, next), watermark, 0);
                    first = next;
                    size = 0;
                }
                size += ((byte[]) chunks.get(next)).length;
            }
            visit(tenant, announced, chunks.subList(first, chunks.size()), until, 0);
        }
    }

    private void visit(Object tenant, String note, List chunks, long until, int flags) {
        unsaved.add(tenant);
        emit(tenant, note, chunks, until, flags);
    }

    private void emit(Object tenant, String note, List chunks, long until, int flags) {
        byte[] text = note.getBytes(StandardCharsets.UTF_8);
        int size = HEADER_BYTES + text.length;
        for (Object chunk : chunks) {
            size += 4 + ((byte[]) chunk).length;
        }
        ByteBuffer visit = Chunks.wrap(new byte[size]);
        visit.putLong(watermark).putLong(until).put((byte) flags).putInt(text.length).put(text);
        for (Object chunk : chunks) {
            visit.putInt(((byte[]) chunk).length).put((byte[]) chunk);
        }
        output.collect(new StreamRecord(Row.of(new Object[] {tenant, visit.array()})));
    }
}
