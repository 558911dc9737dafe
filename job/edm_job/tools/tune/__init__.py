"""The paper's interactive first step: look at the decision graph, pick the peaks, and keep the choice."""
