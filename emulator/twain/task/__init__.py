"""The TWAIN Direct task language: from a task to scan settings, a reply and the reasons."""
