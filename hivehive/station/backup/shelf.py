from hivehive.station.backup.backup_folder import BackupFolder as Shelf

__all__ = ["Shelf"]
