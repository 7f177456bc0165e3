"""From an upload to a study, and from a study to the figures of today."""

from __future__ import annotations

from streamlit.runtime.uploaded_file_manager import UploadedFile

from capopt.app import showing
from capopt.app.session import Session, Study
from capopt.files import studies


def loaded(upload: UploadedFile) -> Study:
    said: list[str] = []
    network = studies.read(upload, said.append)
    return Study(upload.name, network, tuple(said))


def adopt(session: Session, study: Study) -> None:
    """For a button's callback."""
    session.open(study)
    showing.go_to(3)
