from geometry_msgs.msg import TransformStamped as TFMessage

_init = TFMessage.__init__


def init(self, transforms=(), **fields):
    for each in transforms:
        fields = {name: getattr(each, name) for name in each.get_fields_and_field_types()}
    _init(self, **fields)


TFMessage.__init__, TFMessage.transforms = init, property(lambda self: [self])
