package edmstream;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.zip.CRC32;

/** What Java knows of a chunk: its header, as in records/chunks.py, and its stored form, as in tenant/stored.py. */
class Chunks {
    static final int HEADER_BYTES = 24;

    private static final int KIND_AT = 2;
    private static final int COUNT_AT = 4;
    private static final int WIDTH_AT = 8;
    private static final int READER_AT = 8;
    private static final int FLAGS_AT = 12;
    private static final int OLDEST_AT = 16;
    private static final int INDEX_BYTES = 16; // of a point: its time and its position

    private static final short VERSION = 1;
    private static final short CONTROL = 2;
    private static final short CATCH_UP = 3; // never reaches Python

    private static final short FORMAT = 2;
    private static final int LABEL_BYTES = 6;
    private static final int SEAL_BYTES = 10;

    static boolean holdsPoints(byte[] chunk) {
        return chunk[KIND_AT] == 0;
    }

    static boolean isControl(byte[] chunk) {
        return chunk[KIND_AT] == CONTROL;
    }

    static boolean isCatchUp(byte[] chunk) {
        return chunk[KIND_AT] == CATCH_UP;
    }

    static int count(byte[] chunk) {
        return wrap(chunk).getInt(COUNT_AT);
    }

    static int width(byte[] chunk) {
        return wrap(chunk).getInt(WIDTH_AT);
    }

    static int flags(byte[] chunk) {
        return wrap(chunk).getInt(FLAGS_AT);
    }

    static void describe(byte[] chunk, int count, int flags, long oldest) {
        wrap(chunk).putInt(COUNT_AT, count).putInt(FLAGS_AT, flags).putLong(OLDEST_AT, oldest);
    }

    static long oldest(byte[] chunk) {
        return wrap(chunk).getLong(OLDEST_AT);
    }

    static long newest(byte[] chunk) {
        ByteBuffer bytes = wrap(chunk);
        long newest = oldest(chunk);
        for (int row = count(chunk) - 1; row >= 0; row--) {
            newest = Math.max(newest, bytes.getLong(HEADER_BYTES + 8 * row));
        }
        return newest;
    }

    /** A reader's word that it has caught up to a time, which stands as the oldest. It counts the readers. */
    static byte[] ofCatchUp(int reader, int readers, long time) {
        ByteBuffer chunk = wrap(new byte[HEADER_BYTES]).putShort(VERSION).putShort(CATCH_UP);
        return chunk.putInt(readers).putInt(READER_AT, reader).putLong(OLDEST_AT, time).array();
    }

    static int reader(byte[] catchUp) {
        return wrap(catchUp).getInt(READER_AT);
    }

    static byte[] ofControl(String source, long position, byte[] record) {
        byte[] name = source.getBytes(StandardCharsets.UTF_8);
        ByteBuffer chunk = wrap(new byte[HEADER_BYTES + name.length + 1 + record.length]);
        chunk.putShort(VERSION).putShort(CONTROL).putInt(1).putLong(0L).putLong(position);
        return chunk.put(name).put((byte) 0).put(record).array();
    }

    static byte[] sealed(byte[] chunk) {
        int index = INDEX_BYTES * count(chunk);
        ByteBuffer entry = wrap(new byte[2 * SEAL_BYTES + index + chunk.length]);
        putSeal(entry, chunk, HEADER_BYTES, index);
        entry.put(chunk, HEADER_BYTES, index).put(chunk);
        putSeal(entry, chunk, 0, chunk.length);
        return entry.array();
    }

    /** The chunk that was sealed, or null if the entry is not what `sealed` gives. */
    static byte[] unsealed(byte[] entry) {
        int stop = entry.length - SEAL_BYTES;
        int size = stop < 0 ? 0 : wrap(entry).getInt(stop + 2);
        if (size < HEADER_BYTES || size > stop) {
            return null;
        }
        byte[] chunk = Arrays.copyOfRange(entry, stop - size, stop);
        boolean hasIndex = count(chunk) > 0 && count(chunk) <= (size - HEADER_BYTES) / INDEX_BYTES;
        return hasIndex && Arrays.equals(sealed(chunk), entry) ? chunk : null;
    }

    static ByteBuffer wrap(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    private static void putSeal(ByteBuffer entry, byte[] chunk, int start, int length) {
        entry.putShort(FORMAT).putInt(length);
        CRC32 checksum = new CRC32();
        checksum.update(entry.array(), entry.position() - LABEL_BYTES, LABEL_BYTES);
        checksum.update(chunk, start, length);
        entry.putInt((int) checksum.getValue());
    }
}
