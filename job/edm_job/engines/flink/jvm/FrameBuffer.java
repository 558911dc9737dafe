package edmstream;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.Map;

/** The messages of the next frame, in the layout that inputs/live/frames.py reads. */
class FrameBuffer {
    static final int FULL_BYTES = 2 << 20;
    static final int FULL_COUNT = 20000;
    private static final int ENTRY_BYTES = 16;

    private final int keptBytes;
    private final ByteBuffer entries = ByteBuffer.allocate(ENTRY_BYTES * FULL_COUNT).order(ByteOrder.LITTLE_ENDIAN);
    private final Map sources = new LinkedHashMap();
    private ByteBuffer messages = ByteBuffer.allocate(1 << 16);

    FrameBuffer(int keptBytes) {
        this.keptBytes = keptBytes;
    }

    void add(String source, long position, byte[] message) {
        int length = Math.min(message.length, keptBytes);
        if (messages.remaining() < length) {
            ByteBuffer larger = ByteBuffer.allocate(2 * messages.position() + length);
            messages = larger.put(messages.array(), 0, messages.position());
        }
        messages.put(message, 0, length);
        Integer code = (Integer) sources.get(source);
        if (code == null) {
            code = Integer.valueOf(sources.size());
            sources.put(source, code);
        }
        entries.putLong(position).putInt(code.intValue()).putInt(length);
    }

    int count() {
        return entries.position() / ENTRY_BYTES;
    }

    boolean isFull() {
        return messages.position() >= FULL_BYTES || !entries.hasRemaining();
    }

    /** Give the frame, and start the next. */
    byte[] take(Map header) throws IOException {
        header.put("count", Integer.valueOf(count()));
        header.put("sources", new ArrayList(sources.keySet()));
        byte[] text = Frames.JSON.writeValueAsBytes(header);
        ByteBuffer frame = ByteBuffer.allocate(4 + text.length + entries.position() + messages.position());
        frame.order(ByteOrder.LITTLE_ENDIAN).putInt(text.length).put(text);
        frame.put(entries.array(), 0, entries.position()).put(messages.array(), 0, messages.position());
        entries.position(0);
        messages.position(0);
        sources.clear();
        return frame.array();
    }
}
