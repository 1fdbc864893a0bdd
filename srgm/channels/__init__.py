"""The kinds of place that alerts are sent to. A new kind costs one module and one line here."""

from srgm.channels import mail, slack, teams, webhook
from srgm.channels.base import ChannelKind

CHANNEL_KINDS: dict[str, ChannelKind] = {
    "webhook": ChannelKind("Webhook", webhook.send),
    "slack": ChannelKind("Slack", slack.send),
    "teams": ChannelKind("Teams", teams.send),
    "email": ChannelKind("E-mail", mail.send),
}
