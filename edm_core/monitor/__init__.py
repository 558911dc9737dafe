"""What is usual for each cluster, and what follows from it: scores, alerts and descriptions.

The monitor hears each point after the summary has labelled it, and changes no cluster.
"""
