package edmstream;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** The frames of a KafkaReader, whose partitions can be paused. */
public class KafkaFrames extends Frames {
    private transient List paused;

    public KafkaFrames(long batchMillis, int keptBytes, long stallMillis) {
        super(batchMillis, keptBytes, stallMillis);
    }

    public void open() throws Exception {
        super.open();
        paused = Collections.emptyList();
    }

    protected void describeSource(Map header) {
        ((KafkaReader) reader).describe(header);
    }

    protected void pauseOnly(List partitions) {
        List pause = new ArrayList(partitions);
        pause.removeAll(paused);
        List resume = new ArrayList(paused);
        resume.removeAll(partitions);
        paused = partitions;
        if (!pause.isEmpty() || !resume.isEmpty()) {
            reader.pauseOrResumeSplits(pause, resume);
        }
    }
}
