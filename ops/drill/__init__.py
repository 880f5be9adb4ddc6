"""The fault drill: a simulated day through real servers, while processes are killed, frozen, added and removed."""
