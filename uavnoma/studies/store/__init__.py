"""The one durable store: computed results, saved items and visitors' drafts."""

from uavnoma.studies.store.database import StoreError
from uavnoma.studies.store.saved import SavedEntry, SavedItem, new_id
from uavnoma.studies.store.store import Store

__all__ = ["SavedEntry", "SavedItem", "Store", "StoreError", "new_id"]
