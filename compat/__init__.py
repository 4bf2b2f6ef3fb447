"""All of the past: what programs, files and neighbours of earlier releases need. No other folder imports this one.

The first release is commit 6994843, and the second 4fffc16.
"""
