"""The process: its resources, its loop, and the tasks between cycles."""
