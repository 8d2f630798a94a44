"""Adapters shipped with hydronic, found through entry points. Private: not for import by other programs."""
