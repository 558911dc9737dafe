"""The two engines that drive the tenants: Flink, and a loop with no JVM."""
