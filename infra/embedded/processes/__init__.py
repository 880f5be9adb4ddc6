"""Starting, watching and ending the processes of the servers and the roles."""
