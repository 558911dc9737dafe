package edmstream;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.connector.file.src.FileSourceSplit;
import org.apache.flink.connector.file.src.assigners.FileSplitAssigner;

/** Hands out waiting files by name, with 9 before 10. Flink's own order is arbitrary. */
public class FolderOrder implements FileSplitAssigner {
    private static final Pattern NUMBER = Pattern.compile("[0-9]+");

    private final TreeMap waiting = new TreeMap();

    public static FileSplitAssigner.Provider provider() {
        return new OrderProvider();
    }

    public Optional getNext(String host) {
        return waiting.isEmpty() ? Optional.empty() : Optional.of(waiting.pollFirstEntry().getValue());
    }

    public void addSplits(Collection splits) {
        for (Object split : splits) {
            String path = ((FileSourceSplit) split).path().toString();
            waiting.put(padNumbers(path) + '\0' + path, split);
        }
    }

    public Collection remainingSplits() {
        return new ArrayList(waiting.values());
    }

    private static String padNumbers(String path) {
        StringBuffer padded = new StringBuffer();
        Matcher number = NUMBER.matcher(path);
        while (number.find()) {
            number.appendReplacement(padded, "0".repeat(Math.max(0, 20 - number.group().length())) + "$0");
        }
        return number.appendTail(padded).toString();
    }

    static class OrderProvider implements FileSplitAssigner.Provider {
        public FileSplitAssigner create(Collection splits) {
            FolderOrder order = new FolderOrder();
            order.addSplits(splits);
            return order;
        }
    }
}
