"""The asyncio daemon. It translates protocols to device calls, and holds no device rules."""
