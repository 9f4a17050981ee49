function y = normr(x)
% Each row scaled to a length of 1. A row of zeros gets equal entries.
x(all(x == 0, 2), :) = 1;
y = x ./ sqrt(sum(x .^ 2, 2));
end
