function values = surgbench_objective(points, varargin)
% Asks surgbench for the values of some points. A function's number, as CEC code gives it, is ignored.
if ~isreal(points)
    error('surgbench:complex', 'a point has complex numbers, as the root of a negative value gives');
end
fprintf('%c%d %d%s\n', 30, size(points, 1), size(points, 2), sprintf(' %.17g', points));
shape = surgbench_read(2);
if numel(shape) < 2 || shape(1) == 0
    error('surgbench:stop', 'the search has ended');
end
values = reshape(surgbench_read(shape(1) * shape(2)), shape(1), shape(2));
end
