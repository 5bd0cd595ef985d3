"""Is this machine ready, and is each electrode in good contact?"""
