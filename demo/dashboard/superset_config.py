"""A Superset that lasts as long as the demo's server. Anyone on this machine may view its one dashboard."""

import os

SECRET_KEY = os.environ["SUPERSET_SECRET_KEY"]
SQLALCHEMY_DATABASE_URI = f"sqlite:///{os.environ['SUPERSET_HOME']}/superset.db?check_same_thread=false"
AUTH_ROLE_PUBLIC = PUBLIC_ROLE_LIKE = "Public"
LOG_LEVEL = "ERROR"
