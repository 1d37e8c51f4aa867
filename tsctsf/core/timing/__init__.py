"""What time synchronization and ASTI share: whom a request is for, its terms, and its members."""
