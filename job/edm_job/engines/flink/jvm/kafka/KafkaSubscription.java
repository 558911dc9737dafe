package edmstream;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/** The topics to read: a list of names, or a pattern. */
public class KafkaSubscription implements Serializable {
    /** Empty for a pattern. */
    final List names;
    final Pattern pattern;

    private KafkaSubscription(List names, String pattern) {
        this.names = names;
        this.pattern = Pattern.compile(pattern);
    }

    public static KafkaSubscription ofNames(String[] names) {
        String[] quoted = new String[names.length];
        for (int at = 0; at < names.length; at++) {
            quoted[at] = Pattern.quote(names[at]);
        }
        return new KafkaSubscription(new ArrayList(Arrays.asList(names)), String.join("|", Arrays.asList(quoted)));
    }

    public static KafkaSubscription ofPattern(String pattern) {
        return new KafkaSubscription(new ArrayList(), pattern);
    }

    boolean includes(String topic) {
        return pattern.matcher(topic).matches();
    }
}
