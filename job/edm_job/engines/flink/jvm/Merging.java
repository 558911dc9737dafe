package edmstream;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Joins chunks of points, in the layout of records/chunks.py. Python takes as long for a chunk as for dozens of points. */
class Merging {
    static final int LONGEST = 4 << 20; // bytes, after which a chunk gets no more

    private static final int HAS_KEYS = 1;
    private static final int SHARES_KEYS = 2;
    private static final int HAS_CATEGORIES = 4;
    private static final int HAS_CAPTIONS = 8;
    private static final int HAS_SOURCES = 16;
    private static final int SHARES_SOURCE = 32;

    /** The chunks of these arrivals, with neighbours of one kind as one. */
    static List merged(List arrivals) {
        List merged = new ArrayList();
        List run = new ArrayList();
        long size = 0;
        for (Object arrival : arrivals) {
            byte[] chunk = ((Arrival) arrival).chunk;
            if (size > LONGEST || (size > 0 && kind(chunk) != kind((byte[]) run.get(0)))) {
                merged.add(joined(run));
                run.clear();
                size = 0;
            }
            run.add(chunk);
            size += chunk.length;
        }
        if (size > 0) {
            merged.add(joined(run));
        }
        return merged;
    }

    private static long kind(byte[] chunk) {
        return (long) Chunks.width(chunk) << 32 | (Chunks.flags(chunk) & ~(SHARES_KEYS | SHARES_SOURCE));
    }

    private static byte[] joined(List run) {
        byte[][] chunks = (byte[][]) run.toArray(new byte[run.size()][]);
        return chunks.length == 1 ? chunks[0] : new Merging(chunks).join();
    }

    private final byte[][] chunks;
    private final int[] counts;
    private final int[] read; // how far each chunk has been copied
    private final ByteArrayOutputStream out;
    private int flags;

    private Merging(byte[][] chunks) {
        this.chunks = chunks;
        counts = new int[chunks.length];
        read = new int[chunks.length];
        int size = 0;
        for (int place = 0; place < chunks.length; place++) {
            counts[place] = Chunks.count(chunks[place]);
            read[place] = Chunks.HEADER_BYTES;
            size += chunks[place].length;
        }
        out = new ByteArrayOutputStream(size);
        flags = (int) kind(chunks[0]);
    }

    private byte[] join() {
        int width = Chunks.width(chunks[0]);
        out.write(chunks[0], 0, Chunks.HEADER_BYTES);
        for (int numbers : new int[] {1, 1, 1, width}) { // times, positions, ranks and features
            for (int place = 0; place < chunks.length; place++) {
                out.write(chunks[place], read[place], 8 * numbers * counts[place]);
                read[place] += 8 * numbers * counts[place];
            }
        }
        copyStrings(true, 0); // ids
        copyStrings(true, 0); // raw records
        copyStrings(width == 0, 0); // texts
        copyStrings((flags & HAS_KEYS) != 0, SHARES_KEYS);
        copyStrings((flags & HAS_CATEGORIES) != 0, 0);
        copyStrings((flags & HAS_CAPTIONS) != 0, 0);
        copyStrings((flags & HAS_SOURCES) != 0, SHARES_SOURCE);
        int count = 0;
        long oldest = Long.MAX_VALUE;
        for (int place = 0; place < chunks.length; place++) {
            count += counts[place];
            oldest = Math.min(oldest, Chunks.oldest(chunks[place]));
        }
        byte[] joined = Arrays.copyOf(out.toByteArray(), out.size() - 1); // no NUL follows the last string
        Chunks.describe(joined, count, flags, oldest);
        return joined;
    }

    /** Copy one column, with a NUL after each string. `shares` is the flag by which one string stands for all. */
    private void copyStrings(boolean isThere, int shares) {
        if (!isThere) {
            return;
        }
        int[] starts = (int[]) read.clone();
        boolean allShare = shares != 0;
        for (int place = 0; place < chunks.length; place++) {
            boolean isShared = (Chunks.flags(chunks[place]) & shares) != 0;
            read[place] = end(chunks[place], starts[place], isShared ? 1 : counts[place]) + 1;
            allShare = allShare && isShared && isLikeFirst(place, starts);
        }
        flags |= allShare ? shares : 0;
        for (int place = 0; place < (allShare ? 1 : chunks.length); place++) {
            boolean isRepeated = !allShare && (Chunks.flags(chunks[place]) & shares) != 0;
            for (int left = isRepeated ? counts[place] : 1; left > 0; left--) {
                out.write(chunks[place], starts[place], read[place] - 1 - starts[place]);
                out.write(0);
            }
        }
    }

    private boolean isLikeFirst(int place, int[] starts) {
        ByteBuffer first = ByteBuffer.wrap(chunks[0], starts[0], read[0] - 1 - starts[0]);
        return first.equals(ByteBuffer.wrap(chunks[place], starts[place], read[place] - 1 - starts[place]));
    }

    /** Where the last of so many strings ends. */
    private static int end(byte[] chunk, int start, int strings) {
        for (int at = start; at < chunk.length; at++) {
            if (chunk[at] == 0 && --strings == 0) {
                return at;
            }
        }
        return chunk.length;
    }
}
