package edmstream;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import org.apache.flink.api.connector.source.SourceEvent;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.AbstractFileSource;
import org.apache.flink.connector.file.src.ContinuousEnumerationSettings;
import org.apache.flink.connector.file.src.FileSourceSplitSerializer;
import org.apache.flink.connector.file.src.enumerate.FileEnumerator;
import org.apache.flink.connector.file.src.enumerate.NonSplittingRecursiveEnumerator;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.metrics.groups.SourceReaderMetricGroup;
import org.apache.flink.util.UserCodeClassLoader;
import org.slf4j.LoggerFactory;

/**
 * Flink's file source with one working reader, since files have an order only as long as they are read one after
 * another. A parallelism of 1 does not ensure that: reactive mode and the adaptive scheduler raise it.
 */
public class FolderSource extends AbstractFileSource {
    public FolderSource(String folder, int keptBytes, long lookMillis) {
        super(
                new Path[] {new Path(folder)},
                new ListingProvider(new Path(folder)),
                FolderOrder.provider(),
                new LineFormat(keptBytes),
                new ContinuousEnumerationSettings(Duration.ofMillis(lookMillis)));
    }

    public SimpleVersionedSerializer getSplitSerializer() {
        return FileSourceSplitSerializer.INSTANCE;
    }

    public SourceReader createReader(SourceReaderContext context) {
        if (context.getIndexOfSubtask() > 0) {
            return super.createReader(new WithoutRequests(context));
        }
        return super.createReader(context);
    }

    static class ListingProvider implements FileEnumerator.Provider {
        private final Path folder;

        ListingProvider(Path folder) {
            this.folder = folder;
        }

        public FileEnumerator create() {
            FileSystems.require(folder, false);
            return new Listing();
        }
    }

    /** An object store has no folder until there is a file in it. */
    static class Listing extends NonSplittingRecursiveEnumerator {
        private boolean warned;

        public Collection enumerateSplits(Path[] folders, int wanted) throws IOException {
            FileSystem files = folders[0].getFileSystem();
            try {
                return super.enumerateSplits(folders, wanted);
            } catch (FileNotFoundException e) {
                if (!files.isDistributedFS() || files.exists(folders[0])) {
                    throw e;
                }
                if (!warned) {
                    LoggerFactory.getLogger(FolderSource.class).warn("There is nothing in " + folders[0] + " yet");
                    warned = true;
                }
                return new ArrayList();
            }
        }
    }

    /** Of a reader that never asks for a file. */
    static class WithoutRequests implements SourceReaderContext {
        private final SourceReaderContext context;

        WithoutRequests(SourceReaderContext context) {
            this.context = context;
        }

        public void sendSplitRequest() {}

        public SourceReaderMetricGroup metricGroup() {
            return context.metricGroup();
        }

        public Configuration getConfiguration() {
            return context.getConfiguration();
        }

        public String getLocalHostName() {
            return context.getLocalHostName();
        }

        public int getIndexOfSubtask() {
            return context.getIndexOfSubtask();
        }

        public void sendSourceEventToCoordinator(SourceEvent event) {
            context.sendSourceEventToCoordinator(event);
        }

        public UserCodeClassLoader getUserCodeClassLoader() {
            return context.getUserCodeClassLoader();
        }
    }
}
