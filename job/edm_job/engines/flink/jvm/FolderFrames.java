package edmstream;

import java.util.Collections;
import java.util.Map;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.connector.base.source.reader.SourceReaderBase;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** A watched folder is one partition, which lags while there are files in hand. */
public class FolderFrames extends Frames {
    private static final int TICKS_BETWEEN_FILES = 5; // a reader asks for its next file only once it has none

    transient Converter converter;
    private transient boolean holdsConverted;
    private transient int ticksWithNoFile;
    private transient long lastFrame;

    public FolderFrames(long batchMillis, long stallMillis) {
        super(batchMillis, Integer.MAX_VALUE, stallMillis); // lines are cut as they are read
    }

    public void open() throws Exception {
        super.open();
        lastFrame = millis();
        converter = new Converter();
        if (getContainingTask().getEnvironment().getTaskInfo().getIndexOfThisSubtask() == 0) {
            Converter.ofWorkingReader = converter;
        }
    }

    public void close() throws Exception {
        if (converter != null) {
            converter.close();
        }
        super.close();
    }

    protected void onTick() {
        ticksWithNoFile = hasFile() ? 0 : Math.min(ticksWithNoFile + 1, TICKS_BETWEEN_FILES);
    }

    public void processElement(StreamRecord line) throws Exception {
        ticksWithNoFile = 0;
        boolean isConverted = ((String) ((Tuple3) line.getValue()).f0).startsWith(Converter.SOURCE_MARK);
        if (isConverted != holdsConverted) { // a frame has one parser
            emitFrame();
            holdsConverted = isConverted;
        }
        super.processElement(line);
    }

    protected void describeSource(Map header) {
        long now = millis();
        long lag = ticksWithNoFile < TICKS_BETWEEN_FILES ? 1L : 0L;
        header.put("lags", Collections.singletonMap("", Long.valueOf(lag)));
        header.put("answered", Long.valueOf(now - lastFrame));
        lastFrame = now;
    }

    private boolean hasFile() {
        return ((SourceReaderBase) reader).getNumberOfCurrentlyAssignedSplits() > 0;
    }
}
