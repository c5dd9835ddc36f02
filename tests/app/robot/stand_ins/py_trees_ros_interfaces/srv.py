from test_msgs.srv import BasicTypes

OpenSnapshotStream = CloseSnapshotStream = ReconfigureSnapshotStream = BasicTypes
Request, Response = BasicTypes.Request, BasicTypes.Response
Request.topic_name, Response.topic_name = Request.string_value, Response.string_value
Request.parameters = property(lambda request: request)
Request.snapshot_period, Request.blackboard_data = Request.float64_value, Request.bool_value
Response.result = Response.bool_value
