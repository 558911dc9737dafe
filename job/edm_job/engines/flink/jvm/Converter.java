package edmstream;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * The Python process that reads tables, started for the first one. inputs/files/conversion.py has the protocol.
 *
 * <p>It is apart from the job's own workers so that a table comes row by row, under back-pressure and between
 * checkpoints, and so that a file on which a library crashes costs only itself.
 */
class Converter {
    static final String SOURCE_MARK = "\0";
    static final int END = 0;
    static final int CONVERTED = 2;
    private static final int NO_ROOM = 75; // an exit status

    /** A job has classes of its own, and one working reader. */
    static volatile Converter ofWorkingReader;

    private Map launch;
    private boolean closed;
    private volatile Process process;
    private DataOutputStream requests;
    private DataInputStream answers;

    synchronized void launchWith(Map launch) {
        this.launch = launch;
        notifyAll();
    }

    /** An exception here is no file's fault. */
    void start() throws IOException {
        if (!spawn()) {
            return;
        }
        try {
            offerText((String) launch.get("settings"));
            nextKind();
            nextMessage();
        } catch (IOException e) {
            stop();
            throw new IOException("The reader of tables did not start; the TaskManager's standard error has the cause", e);
        }
    }

    synchronized boolean spawn() throws IOException {
        try {
            while (launch == null && !closed) {
                wait();
            }
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        }
        if (closed) {
            throw new IOException("The source is closed");
        }
        if (process != null && process.isAlive()) {
            return false;
        }
        ProcessBuilder builder = new ProcessBuilder((List) launch.get("command"));
        builder.environment().put("PYTHONPATH", (String) launch.get("path"));
        process = builder.redirectError(ProcessBuilder.Redirect.INHERIT).start();
        requests = new DataOutputStream(process.getOutputStream());
        answers = new DataInputStream(new BufferedInputStream(process.getInputStream(), 1 << 16));
        return true;
    }

    /** An exception here is the content's. Should the process have died, `nextKind` says so. */
    void send(String name, InputStream content) throws IOException {
        byte[] block = new byte[1 << 20];
        boolean listens = offerText(name);
        int length = 1;
        while (listens && length > 0) {
            length = content.readNBytes(block, 0, block.length);
            listens = offer(block, length);
        }
    }

    int nextKind() throws IOException {
        return answers.readUnsignedByte();
    }

    byte[] nextMessage() throws IOException {
        byte[] message = new byte[answers.readInt()];
        answers.readFully(message);
        return message;
    }

    /** After its answers broke off. */
    boolean lackedRoom() throws IOException {
        Process ended = process;
        try {
            return ended != null && ended.waitFor(10L, TimeUnit.SECONDS) && ended.exitValue() == NO_ROOM;
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        }
    }

    /** Give up the file in hand. The next one gets a new process. */
    synchronized void stop() {
        if (process != null) {
            process.destroy();
            process = null;
        }
    }

    synchronized void close() {
        closed = true;
        stop();
        notifyAll();
    }

    private boolean offerText(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        return offer(bytes, bytes.length);
    }

    private boolean offer(byte[] piece, int length) {
        try {
            requests.writeInt(length);
            requests.write(piece, 0, length);
            requests.flush();
            return true;
        } catch (IOException e) {
            return false;
        }
    }
}
