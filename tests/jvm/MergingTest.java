package edmstream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class MergingTest {
    private static final Patience PATIENCE = new Patience(true, 0, 0, 0, 0, true, false);

    /** These rows of a made-up table, as records/chunks.py packs them. Keys and sources change every `spell` rows. */
    private static byte[] chunk(int start, int stop, int width, int flags, int spell) {
        List<String> strings = new ArrayList<>();
        int[] columns = {-1, -1, width == 0 ? -1 : 0, flags & 1, flags & 4, flags & 8, flags & 16};
        for (int column = 0; column < columns.length; column++) {
            boolean mayShare = columns[column] == 1 || columns[column] == 16;
            String name = column == 1 ? "" : "é" + column;
            List<String> own = IntStream.range(start, columns[column] == 0 ? start : stop)
                    .mapToObj(row -> name.isEmpty() ? "" : name + (mayShare ? row / spell : row))
                    .collect(Collectors.toList());
            boolean shares = mayShare && own.stream().distinct().count() == 1;
            flags |= shares ? 2 * columns[column] : 0;
            strings.addAll(shares ? own.subList(0, 1) : own);
        }
        byte[] text = String.join("\0", strings).getBytes(UTF_8);
        ByteBuffer chunk = Chunks.wrap(new byte[24 + 8 * (3 + width) * (stop - start) + text.length]);
        chunk.putShort((short) 1).putShort((short) 0).putInt(stop - start).putInt(width).putInt(flags).putLong(1 - stop);
        for (int numbers : new int[] {1, 1, 1, width}) {
            IntStream.range(start * numbers, stop * numbers).forEach(place -> chunk.putLong(-place));
        }
        return chunk.put(text).array();
    }

    private static List<byte[]> merged(List<byte[]> chunks) {
        return Merging.merged(chunks.stream().map(each -> new Arrival(each, 0, PATIENCE)).collect(Collectors.toList()));
    }

    @Test
    void thePartsOfATableMergeIntoTheChunkOfTheWhole() {
        Random random = new Random(0);
        for (int trial = 0; trial < 500; trial++) {
            int width = random.nextInt(3), flags = random.nextInt(32) & ~2, spell = 1 + random.nextInt(20), rows = 0;
            List<byte[]> parts = new ArrayList<>();
            for (int left = 1 + random.nextInt(5); left > 0; left--) {
                parts.add(chunk(rows, rows += 1 + random.nextInt(4), width, flags, spell));
            }
            assertThat(merged(parts)).containsExactly(chunk(0, rows, width, flags, spell));
        }
    }

    @Test
    void chunksOfOtherWidthsOrColumnsStayApartAndInOrder() {
        List<byte[]> chunks = List.of(chunk(0, 1, 2, 0, 1), chunk(1, 2, 3, 0, 1), chunk(2, 3, 3, 4, 1), chunk(3, 4, 2, 0, 1));
        assertThat(merged(chunks)).containsExactlyElementsOf(chunks);
    }

    @Test
    void aLongChunkGetsNoMore() {
        byte[] wide = chunk(0, 1, Merging.LONGEST / 16, 0, 1);
        assertThat(merged(List.of(wide, wide, wide))).extracting(Chunks::count).containsExactly(2, 1);
    }

    @Test
    void onlyAnEntryThatIsWholeIsUnsealed() {
        byte[] chunk = chunk(0, 2, 2, 16, 1), entry = Chunks.sealed(chunk);
        assertThat(Chunks.unsealed(entry)).isEqualTo(chunk);
        for (int place = 0; place < entry.length; place++) {
            byte[] damaged = entry.clone();
            damaged[place] ^= 0x81;
            assertThat(Chunks.unsealed(damaged)).isNull();
            assertThat(Chunks.unsealed(java.util.Arrays.copyOf(entry, place))).isNull();
        }
    }
}
