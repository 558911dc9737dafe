package edmstream;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.regex.Pattern;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.core.fs.FileStatus;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.DeserializationFeature;
import org.slf4j.LoggerFactory;

/** The files of a control folder. Each holds one JSON object, laid out in any way, or one a line. */
class ControlFiles {
    private static final int LARGEST_FILE = 16 << 20;
    private static final Pattern LAID_OUT = Pattern.compile("\\s*[{\\[][ \\t]*[\\r\\n]"); // even if it has a mistake
    private static final String BYTE_ORDER_MARK = "\u00ef\u00bb\u00bf";

    private final Path folder;
    private final int keptBytes;
    private final Map stamps = new HashMap();
    private final Map changed = new TreeMap(); // by a file's name, its records by their keys

    ControlFiles(Path folder, int keptBytes) {
        this.folder = folder;
        this.keptBytes = keptBytes;
    }

    /** Read the files that are new or have changed. One that cannot be read holds up no other. */
    void look() throws IOException {
        IOException failure = null;
        for (Object each : listing().values()) {
            FileStatus file = (FileStatus) each;
            String name = file.getPath().getName();
            String stamp = file.getLen() + " " + file.getModificationTime();
            try {
                if (!stamp.equals(stamps.get(name))) {
                    changed.put(name, recordsOf(name, read(file)));
                    stamps.put(name, stamp);
                }
            } catch (IOException e) {
                failure = e;
            }
        }
        if (failure != null) {
            throw failure;
        }
    }

    /**
     * The records that `look` has found and whose keys are not in `emitted`, which is brought up to date. A record
     * that has left its file is forgotten, so that an edit can be undone. An empty file may be half saved.
     */
    List takeNew(Set emitted) {
        List messages = new ArrayList();
        for (Iterator keys = emitted.iterator(); !changed.isEmpty() && keys.hasNext(); ) {
            String key = (String) keys.next();
            Map records = (Map) changed.get(key.substring(key.indexOf('/') + 1));
            if (records != null && !records.isEmpty() && !records.containsKey(key)) {
                keys.remove();
            }
        }
        for (Object records : changed.values()) {
            for (Object key : ((Map) records).keySet()) {
                if (emitted.add(key)) {
                    messages.add(((Map) records).get(key));
                }
            }
        }
        changed.clear();
        return messages;
    }

    private Map listing() throws IOException {
        FileSystem system = folder.getFileSystem();
        Map files = new TreeMap();
        if (system.isDistributedFS() && !system.exists(folder)) { // an object store has no empty folders
            return files;
        }
        FileStatus[] found = system.listStatus(folder);
        if (found == null) {
            throw new FileNotFoundException("there is no folder " + folder);
        }
        for (FileStatus file : found) {
            String name = file.getPath().getName();
            if (name.startsWith(".") || name.startsWith("_")) {
                continue;
            }
            if (!file.isDir() && name.matches("(?is).*[.](json|jsonl|ndjson)")) {
                files.put(name, file);
            } else if (stamps.put(name, "") == null) { // such as a copy, whose records must not be followed again
                LoggerFactory.getLogger(ControlFiles.class)
                        .warn("{} is not read: control records go in files named *.json or *.jsonl", file.getPath());
            }
        }
        return files;
    }

    /** One character a byte, so that bad encodings reach the tenant as they are. */
    private static String read(FileStatus file) throws IOException {
        if (file.getLen() > LARGEST_FILE) {
            return "a control file has at most 16 MiB, and this one has " + file.getLen() + " bytes";
        }
        InputStream input = file.getPath().getFileSystem().open(file.getPath());
        try {
            byte[] bytes = input.readNBytes(LARGEST_FILE);
            String text = new String(bytes, StandardCharsets.ISO_8859_1);
            if (text.startsWith("\u00ff\u00fe") || text.startsWith("\u00fe\u00ff")) {
                bytes = new String(bytes, StandardCharsets.UTF_16).getBytes(StandardCharsets.UTF_8);
                return new String(bytes, StandardCharsets.ISO_8859_1);
            }
            return text.startsWith(BYTE_ORDER_MARK) ? text.substring(BYTE_ORDER_MARK.length()) : text;
        } finally {
            input.close();
        }
    }

    /** A record's key stays the same when other lines of its file are added, changed or removed. */
    private Map recordsOf(String name, String text) {
        Map records = new LinkedHashMap();
        Map repeats = new HashMap();
        long position = 0;
        for (Object each : LAID_OUT.matcher(text).lookingAt() || isOneObject(text) ? Collections.singletonList(text) : lines(text)) {
            String line = ((String) each).trim();
            if (!line.isEmpty()) {
                byte[] bytes = line.substring(0, Math.min(line.length(), keptBytes)).getBytes(StandardCharsets.ISO_8859_1);
                UUID digest = UUID.nameUUIDFromBytes(bytes);
                int count = repeats.containsKey(digest) ? ((Integer) repeats.get(digest)).intValue() + 1 : 1;
                repeats.put(digest, Integer.valueOf(count));
                Tuple3 message = new Tuple3(folder.getPath() + "/" + name, Long.valueOf(position++), bytes);
                records.put(digest + " " + count + "/" + name, message);
            }
        }
        return records;
    }

    private static List lines(String text) {
        List lines = new ArrayList();
        Collections.addAll(lines, (Object[]) text.split("[\r\n]+"));
        return lines;
    }

    private boolean isOneObject(String text) {
        if (text.length() > keptBytes) {
            return false;
        }
        try {
            Frames.JSON.readerFor(Map.class).with(DeserializationFeature.FAIL_ON_TRAILING_TOKENS).readValue(text);
            return true;
        } catch (IOException e) {
            return false;
        }
    }
}
