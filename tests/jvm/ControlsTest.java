package edmstream;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.flink.api.java.tuple.Tuple3;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ControlsTest {
    @TempDir
    Path folder;

    private ControlFiles files;
    private final Set<String> seen = new HashSet<>();

    @BeforeEach
    void open() {
        files = new ControlFiles(new org.apache.flink.core.fs.Path(folder.toUri()), 40);
    }

    private List<String> news() throws Exception {
        files.look();
        List<String> texts = new ArrayList<>();
        for (Object message : files.takeNew(seen)) {
            texts.add(new String((byte[]) ((Tuple3) message).f2, UTF_8));
        }
        return texts;
    }

    @Test
    void aFileHoldsOneObjectOrOneALine() throws Exception {
        Files.writeString(folder.resolve("a.json"), "\ufeff{\r\n  \"tenant\": \"\u00e9\"\r\n}\r\n");
        Files.writeString(folder.resolve("b.JSONL"), "{}\r\n\r\n{}\r{\n" + "x".repeat(50));
        assertThat(news()).containsExactly("{\r\n  \"tenant\": \"\u00e9\"\r\n}", "{}", "{}", "{", "x".repeat(40));
    }

    @Test
    void onlyWhatIsAddedOrChangedIsNewAndCopiesAreNotRead() throws Exception {
        Path file = Files.writeString(folder.resolve("a.jsonl"), "{\"a\":1}\n");
        assertThat(news()).hasSize(1);
        Files.writeString(file, "{\"a\":1}\n{\"b\":1}\n", APPEND);
        assertThat(news()).containsExactly("{\"a\":1}", "{\"b\":1}");
        Files.writeString(file, "{\"c\":10}\n{\"b\":1}\n");
        for (String name : List.of("a.jsonl.bak", "a.jsonl~", ".a.jsonl", "_a.jsonl")) {
            Files.copy(file, folder.resolve(name));
        }
        assertThat(news()).containsExactly("{\"c\":10}");
        Files.writeString(file, "");
        assertThat(news()).isEmpty();
        Files.writeString(file, "{\"a\":1}\n{\"b\":1}\n");
        assertThat(news()).containsExactly("{\"a\":1}");
    }

    @Test
    void aLaidOutFileWithAMistakeIsOneRecordAlsoInUtf16() throws Exception {
        Files.writeString(folder.resolve("a.json"), "\ufeff{\n\"a\": \"\u00e9\",\n}", UTF_16LE);
        assertThat(news()).containsExactly("{\n\"a\": \"\u00e9\",\n}");
    }

    @Test
    void aTenantIsAKeyOnlyIfItCanBeOne() {
        Controls controls = new Controls(100, 4);
        assertThat(controls.tenantOf("{\"tenant\": \"\u00e9\u00e9\"}".getBytes(UTF_8))).isEqualTo("\u00e9\u00e9");
        assertThat(controls.tenantOf("{\"tenant\": 7}".getBytes(UTF_8))).isEqualTo("7");
        for (String bad : List.of("\"longer\"", "\"\\u0000\"", "\"\\ud800\"", "[]", "null", "\"\u00e9\"", "")) {
            assertThat(controls.tenantOf(("{\"tenant\": " + bad + "}").getBytes(ISO_8859_1))).isEmpty();
        }
        for (String bad : List.of("", "null", "[]", "\0\0\0\0\0", "\0\0\u00ff\u00fe", "[".repeat(5000))) {
            assertThat(controls.tenantOf(bad.getBytes(ISO_8859_1))).isEmpty();
        }
    }
}
